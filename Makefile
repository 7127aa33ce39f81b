CARGO ?= cargo
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# $(call need,COMMAND,DEBIAN PACKAGES,WHAT TO INSTALL ELSEWHERE)
define need
@command -v $(1) >/dev/null || \
if command -v apt-get >/dev/null; then \
	$(SUDO) apt-get update -qq && \
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(2); \
else \
	echo "$(1) is missing: install $(3)" >&2; exit 1; \
fi
endef

.PHONY: demo build test test-all lint bench toolchain

demo: toolchain
	$(CARGO) run --locked --release -- demo

build: toolchain
	$(CARGO) build --locked --release

test: toolchain
	$(CARGO) test --locked

# What `make test` reports as ignored: tests on a real Prometheus, and on the public data in
# SALIENT_SHARED. Without that variable the latter stay ignored.
test-all: toolchain
	$(call need,promtool,prometheus,Prometheus with promtool)
	$(call need,prometheus,prometheus,Prometheus)
	$(call need,/usr/bin/time,time,GNU time)
	$(call need,python3,python3,Python 3.10 or later)
	$(CARGO) test --locked --release --test prometheus -- --ignored
	$(CARGO) test --locked --release --test public_data $(if $(SALIENT_SHARED),-- --ignored)

lint: toolchain
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings

bench: toolchain
	$(CARGO) bench --locked --bench core

toolchain:
	@command -v $(CARGO) >/dev/null || { echo "cargo is missing: install Rust from https://rustup.rs" >&2; exit 1; }
	$(call need,cc,build-essential,a C compiler to link with (gcc; on macOS the Xcode command line tools))
