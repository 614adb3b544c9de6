# SPDX-License-Identifier: GPL-2.0
# picv.ko, and with PICV_TEST_DRIVER=n not picv_test.ko.

ifneq ($(KERNELRELEASE),)
ifndef CONFIG_SCHED_CEILING
$(error this kernel lacks CONFIG_SCHED_CEILING: apply patches/ to it and turn the option on)
endif
ifndef CONFIG_RUST
$(error this kernel lacks CONFIG_RUST)
endif
endif

obj-m += picv.o
picv-y := src/picv_main.o rust/helpers.o

ifneq ($(PICV_TEST_DRIVER),n)
obj-m += tests/driver/picv_test.o
tests/driver/picv_test-y := tests/driver/steps.o tests/driver/rust_section.o
endif

# libclang reads the headers whichever compiler built the kernel, so it gets the
# flags that decide what they declare and no others.
bindgen_c_flags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
	-include $(srctree)/include/linux/compiler_types.h \
	$(filter -D% -std=%,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS)) \
	-DMODULE -D__BINDGEN__ -DKBUILD_MODNAME='"picv"' \
	-funsigned-char -fshort-wchar -fno-builtin -w -Wp,-MMD,$(depfile)

quiet_cmd_picv_bindgen = BINDGEN $@
      cmd_picv_bindgen = $(BINDGEN) $< \
	$(shell grep -Ev '^\#|^$$' $(src)/rust/bindgen_parameters) \
	-o $@ -- $(bindgen_c_flags)

targets += rust/bindings_generated.rs
clean-files += rust/bindings_generated.rs

$(obj)/rust/bindings_generated.rs: $(src)/rust/bindings_helper.h $(src)/rust/bindgen_parameters FORCE
	$(call if_changed_dep,picv_bindgen)

$(obj)/src/picv_main.o $(obj)/tests/driver/rust_section.o: $(obj)/rust/bindings_generated.rs
