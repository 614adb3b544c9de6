# A stand-in for the kernel's Makefile. "Compiling" is copying, and as in Kbuild
# a target is whole once its .cmd record exists. Every action is noted in $(ROOT)/actions.
note = echo $(1) >> $(ROOT)/actions
objects = $(patsubst %.c,$(O)/%.o,$(sort $(wildcard *.c)))
unrecorded = $(foreach o,$(objects),$(if $(wildcard $(O)/.$(notdir $(o)).cmd),,$(o)))

.PHONY: tinyconfig olddefconfig bzImage modules FORCE
$(unrecorded): FORCE

tinyconfig:
	@$(call note,configure)
	@echo '# CONFIG_BASE is not set' > $(O)/.config

# Options that no Kconfig file defines are dropped.
olddefconfig:
	@sed -n 's/^config /CONFIG_/p' Kconfig > $(O)/known
	@grep -wFf $(O)/known $(O)/.config > $(O)/kept; mv $(O)/kept $(O)/.config

$(O)/%.o: %.c
	@$(call note,$<)
	@if grep -q broken $<; then echo '$<:1:1: error: it is broken'; exit 1; fi
	@if rm $(ROOT)/kill 2>/dev/null; then echo half > $@; kill -KILL $$PPID; exit 1; fi
	@if [ -e $(ROOT)/slow ]; then sleep 0.3; fi
	@cat $< > $@
	@touch $(O)/.$(@F).cmd

bzImage: $(objects)
	@mkdir -p $(O)/arch/x86/boot
	@cat $(O)/.config $(objects) > $(O)/arch/x86/boot/bzImage

modules:
ifdef M
	@$(call note,module)
	@cat $(M)/src/*.rs > $(M)/picv.ko
	@cat $(M)/tests/driver/*.c > $(M)/tests/driver/picv_test.ko
endif
