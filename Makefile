CARGO ?= cargo
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# $(call need,TEST THAT IT IS THERE,DEBIAN PACKAGES)
define need
@($(1)) >/dev/null 2>&1 || \
if command -v apt-get >/dev/null; then \
	$(SUDO) apt-get update -qq && \
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(2); \
else \
	echo "install what Debian calls $(2)" >&2; exit 1; \
fi
endef
have = $(foreach command,$(1),command -v $(command) &&) true

.PHONY: demo build deb test test-all lint bench toolchain

demo: toolchain
	$(CARGO) run --locked --release -- demo

build: toolchain
	$(CARGO) build --locked --release

deb: toolchain
	$(call need,$(call have,dpkg-shlibdeps),dpkg-dev)
	$(CARGO) build --locked --release
	deploy/debian/build target/release/salient target/debian

test: toolchain
	$(CARGO) test --locked

# What `make test` reports as ignored: tests with real servers and tools, and on the public data
# in SALIENT_SHARED. Without that variable the latter stay ignored, and without root, live capture.
test-all: toolchain
	$(call need,$(call have,prometheus promtool prometheus-alertmanager),prometheus prometheus-alertmanager)
	$(call need,$(call have,chromium chromedriver),chromium chromium-driver)
	$(call need,$(call have,git dpkg-shlibdeps systemd-analyze man),git dpkg-dev systemd man-db)
	$(call need,$(call have,/usr/bin/time python3),time python3)
	$(call need,$(call have,tshark nmap softflowd ip setpriv),tshark nmap softflowd iproute2 util-linux)
	$(CARGO) test --locked --release --test paging --test page --test flood --test packaging -- --ignored
	$(CARGO) test --locked --release --test live $(if $(SUDO),,-- --ignored)
	$(CARGO) test --locked --release --test public_data $(if $(SALIENT_SHARED),-- --ignored)

lint: toolchain
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings
	$(call need,$(call have,npm),npm)
	$(call need,$(call have,shellcheck),shellcheck)
	cd web && npm ci --no-audit --no-fund && npm run check
	shellcheck .ci/run deploy/debian/build deploy/debian/postinst deploy/debian/prerm

bench: toolchain
	$(CARGO) bench --locked --bench core

toolchain:
	@command -v $(CARGO) >/dev/null || { echo "cargo is missing: install Rust from https://rustup.rs" >&2; exit 1; }
	$(call need,$(call have,cc),build-essential)
	$(call need,cc -E -include pcap.h - </dev/null,libpcap-dev)
