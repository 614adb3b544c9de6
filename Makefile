# The front door. The kernel's build system reads Kbuild instead.

PREFIX ?= /usr/local
KDIR ?= /lib/modules/$(shell uname -r)/build
TORTURE_SECONDS ?= 600
FUZZ_SECONDS ?= 180
DEB_DIR ?= $(CARGO_TARGET_DIR)/deb

# The shell expands a leading ~ only outside quotes, and not every shell does after "NAME=".
from_home = $(patsubst ~/%,$(HOME)/%,$(1))

export CARGO_TARGET_DIR := $(abspath $(or $(CARGO_TARGET_DIR),target))
release := $(CARGO_TARGET_DIR)/release
cargo_build := cargo build --release --locked

.PHONY: help demo test lint bench torture fuzz module install deb kernel-deb check-install clean
.NOTPARALLEL:

help: ## Show this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 15 | sed 's/^/make /'

demo: ## Install what is missing, build, boot, and run the RPC scenario with and without helpers
	@scripts/setup lab
	@$(cargo_build) -p picv-cli
	@"$(release)/picv" demo

test: ## Run the lints and tests, on the host and in the guest (ONLY="host vm" picks parts)
	@scripts/setup test
	@scripts/test $(ONLY)

lint: ## Run rustfmt, clippy, checkpatch and shellcheck
	@scripts/setup test
	@scripts/test lint

bench: ## Measure each operation beside its peers, into target/bench (ONLY="mutexes scaling" picks groups)
	@scripts/setup bench
	@$(cargo_build) -p picv-cli -p picv-bench -p picv-c
	@scripts/bench $(ONLY)

torture: ## Stress the debug kernel on 2 and 4 CPUs (TORTURE_SECONDS=600 each, SEED=N)
	@scripts/setup test
	@TORTURE_SECONDS="$(TORTURE_SECONDS)" SEED="$(SEED)" scripts/test long-torture

fuzz: ## Fuzz the scenario and rt-app readers, the analysis and the simulator (FUZZ_SECONDS=180 each)
	@scripts/setup test
	@tests/fuzz/run.sh "$(FUZZ_SECONDS)"

module: kdir := $(call from_home,$(KDIR))
module: ## Build picv.ko against a patched, built kernel (KDIR=DIR, and its own LLVM= or RUSTC=)
	@grep -qs '^CONFIG_SCHED_LEND=y' "$(kdir)/.config" && grep -qs '^CONFIG_RUST=y' "$(kdir)/.config" || { \
		echo "$(kdir) is not a kernel built with patches/, CONFIG_SCHED_LEND and CONFIG_RUST: name one in KDIR" >&2; \
		exit 3; }
	$(MAKE) -C "$(kdir)" M="$(CURDIR)" modules

install: prefix := $(call from_home,$(PREFIX))
install: ## Install the command, the C library, man pages and completions (PREFIX=/usr/local, LIBDIR=, DESTDIR=)
	@scripts/setup build
	@$(cargo_build) -p picv-cli -p picv-c
	install -D -m 755 "$(release)/picv" "$(DESTDIR)$(prefix)/bin/picv"
	"$(release)/picv" manual "$(DESTDIR)$(prefix)/share"
	"$(release)/picv" exec --install-library "$(DESTDIR)$(prefix)"
	tools/picv-c/install.sh --from "$(release)" --prefix "$(prefix)" $(if $(LIBDIR),--libdir "$(LIBDIR)") $(if $(DESTDIR),--destdir "$(DESTDIR)")

deb: ## Build the Debian package of the command and the libraries (DEB_DIR=target/deb)
	@scripts/setup deb
	@packaging/build-deb "$(call from_home,$(DEB_DIR))"

kernel-deb: CONFIG ?= /boot/config-$(shell uname -r)
kernel-deb: ## Build Debian packages of the kernel and picv.ko (CONFIG=/boot/config-..., DEB_DIR=)
	@scripts/setup kernel-deb
	@$(cargo_build) -p picv-cli
	@"$(release)/picv" lab deb --output "$(call from_home,$(DEB_DIR))" "$(call from_home,$(CONFIG))"

check-install: ## Prove each way of installing; it builds a kernel (ONLY="tools module stock kernel")
	@scripts/setup check-install
	@scripts/check-install $(ONLY)

clean: ## Remove what was built in the checkout (`picv lab clean` removes the kernels)
	if [ -d "$(CARGO_TARGET_DIR)" ]; then cargo clean; fi
	find $(wildcard src rust tests/driver) -type f \( $(kbuild_products) \) -delete
	find . -maxdepth 1 -type f \( $(kbuild_products) \) -delete

kbuild_products := -name '*.o' -o -name '*.ko' -o -name '*.mod' -o -name '*.mod.c' -o -name '.*.cmd' \
	-o -name '*.rmeta' -o -name '*_generated.rs' -o -name modules.order -o -name Module.symvers
