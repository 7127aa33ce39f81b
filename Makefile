CARGO ?= cargo
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
PYTHON := target/python/bin/python
RELEASED := 543354d
BROKER := target/kafka/installed
HAVE_JAVA := java --list-modules | grep -qE '^java.base@(1[7-9]|[2-9][0-9])'
RULE := !!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!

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

.PHONY: demo build deb test test-all test-kafka test-package lint semver fuzz bench toolchain kafka-headers

demo: toolchain
	$(CARGO) run --locked --profile demo -- demo

build: toolchain
	$(CARGO) build --locked --release

deb: kafka-headers
	$(call need,$(call have,dpkg-shlibdeps),dpkg-dev)
	$(CARGO) build --locked --release --features kafka
	rm -f target/debian/salient_*.deb
	deploy/debian/build target/release/salient target/debian

test: toolchain
	$(CARGO) test --locked

# The Kafka feature, and what `make test` reports as ignored: tests with real servers and tools,
# and on the public data in SALIENT_SHARED. Without that variable the latter are left out, and
# without root, live capture. If Apache Kafka cannot be installed, it says so and runs the rest.
test-all test-kafka: TEST = $(CARGO) test --locked --release --features kafka
test-all: kafka-headers
	$(call need,$(call have,prometheus promtool prometheus-alertmanager),prometheus prometheus-alertmanager)
	$(call need,$(call have,chromium chromedriver),chromium chromium-driver)
	$(call need,$(call have,git dpkg-shlibdeps systemd-analyze man),git dpkg-dev systemd man-db)
	$(call need,$(call have,/usr/bin/time python3),time python3)
	$(call need,$(call have,tshark nmap nfdump softflowd ip setpriv),tshark nmap nfdump softflowd iproute2 util-linux)
	$(call need,$(call have,/usr/sbin/rsyslogd openssl npm) && dpkg -s rsyslog-openssl,rsyslog rsyslog-openssl openssl npm)
	cd web && npm ci --no-audit --no-fund
	$(TEST) --test daemon --test paging --test page --test flood --test packaging --test alerts -- --ignored --skip debian::
	$(TEST) --test live $(if $(SUDO),,-- --ignored)
	$(TEST) --test public_data $(if $(SALIENT_SHARED),-- --ignored)
	-$(MAKE) --no-print-directory $(BROKER)
	$(TEST) --lib --test kafka -- --include-ignored --test-threads 4 $(if $(SALIENT_SHARED),,--skip darpa) \
		--skip $$([ -e $(BROKER) ] && echo apache::slow:: || echo apache::)
	@[ -e $(BROKER) ] || printf '\n%s\n%s\n%s\n\n' '$(RULE)' \
		'WARNING: APACHE KAFKA COULD NOT BE INSTALLED, SO NO TEST RAN ON A REAL BROKER. See `make $(BROKER)`.' \
		'$(RULE)' >&2

# Three brokers that are killed and restarted, and an upgrade from the released program. It takes too
# long for CI.
test-kafka: kafka-headers $(BROKER) target/released/salient
	$(call need,$(call have,openssl),openssl)
	$(TEST) --test kafka -- --ignored --test-threads 1 apache::slow::

# The jars of Apache Kafka, which needs Java 17 or later.
$(BROKER): tests/kafka/apache/pom.xml
	rm -rf $(@D)
	$(call need,$(HAVE_JAVA),default-jre-headless)
	@$(HAVE_JAVA) || { echo "Apache Kafka needs Java 17 or later" >&2; exit 1; }
	$(call need,$(call have,mvn),maven)
	mvn --batch-mode --quiet --file $< dependency:copy-dependencies -DoutputDirectory=$(CURDIR)/$(@D)/libs
	touch $@

# The commands of docs/install.md, in a Debian that systemd-nspawn boots. It takes too long for CI.
test-package: target/bookworm.done kafka-headers target/released/salient
	$(call need,$(call have,systemd-nspawn dpkg-shlibdeps nmap ip pgrep),systemd-container dpkg-dev nmap iproute2 procps)
	$(CARGO) test --locked --release --features kafka --test packaging -- --ignored debian::

# A minimal Debian 12. What the package and the image depend on is not installed, but waits in
# apt's cache, since the tests have no network.
target/bookworm.done:
	@[ -z "$(SUDO)" ] || { echo "run this as root" >&2; exit 1; }
	$(call need,$(call have,debootstrap),debootstrap)
	rm -rf --one-file-system target/bookworm
	debootstrap --variant=minbase --include=systemd-sysv,dbus,libnss-systemd,sudo bookworm target/bookworm
	chroot target/bookworm apt-get update -qq
	chroot target/bookworm apt-get install -y -qq --download-only ca-certificates libpcap0.8 logrotate
	touch $@

lint: kafka-headers target/python/installed
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets -- -D warnings
	$(CARGO) clippy --locked --all-targets --features kafka -- -D warnings
	$(call need,$(call have,npm),npm)
	$(call need,$(call have,shellcheck),shellcheck)
	cd web && npm ci --no-audit --no-fund && npm run check
	shellcheck .ci/run $(addprefix deploy/debian/,build postinst prerm postrm)
	$(PYTHON) -m ruff check --no-cache --line-length 120 --select E,F,I,B,UP,ANN benches
	$(PYTHON) -m mypy --strict --ignore-missing-imports --implicit-reexport --cache-dir target/mypy benches

# Checks that the library's public items still work as in the released commit. The tool takes too
# long to build for CI.
semver: kafka-headers
	@$(CARGO) semver-checks --version >/dev/null 2>&1 || $(CARGO) install --locked cargo-semver-checks
	$(CARGO) semver-checks --baseline-rev $(RELEASED) --release-type minor --all-features

# Runs each fuzz target, or those in TARGETS, for FUZZ_SECONDS. The tests write out the seeds.
# The parsers are safe Rust, so they run without a sanitizer, which would need nightly Rust.
FUZZ_SECONDS ?= 120
TARGETS ?= $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))
fuzz: kafka-headers
	@$(CARGO) fuzz --version >/dev/null 2>&1 || $(CARGO) install --locked cargo-fuzz
	SALIENT_CORPUS=$(CURDIR)/fuzz/corpus $(CARGO) test --locked --features kafka --lib fuzzing
	cp Cargo.lock fuzz/
	for target in $(TARGETS); do \
		$(CARGO) fuzz run --dev --sanitizer none $$target -- -max_total_time=$(FUZZ_SECONDS) -timeout=20 || exit 1; \
	done

# ROWS chooses among the rows of docs/speed.md.
bench: kafka-headers target/python/installed $(BROKER)
	$(call need,$(call have,mawk /usr/bin/time taskset ip),mawk time util-linux iproute2)
	$(call need,$(call have,nfcapd nfpcapd softflowd tcpdump),nfdump softflowd tcpdump)
	$(CARGO) bench --locked --features kafka --bench ratios -- $(ROWS)

# The released program, for the trials of an upgrade. Its source stays beside it.
target/released/salient: | kafka-headers
	$(call need,$(call have,git),git)
	rm -rf $(@D)/source
	mkdir -p $(@D)/source
	git archive --output $(@D)/source.tar $(RELEASED)
	tar --extract --file $(@D)/source.tar --directory $(@D)/source
	cd $(@D)/source && $(CARGO) build --locked --release --features kafka --target-dir ../build
	cp $(@D)/build/release/salient $@

target/python/installed: requirements.txt
	$(call need,python3 -c 'import ensurepip',python3-venv)
	python3 -m venv target/python
	$(PYTHON) -m pip install --quiet --requirement $<
	touch $@

kafka-headers: toolchain
	$(call need,cc -E -include openssl/ssl.h -include zlib.h - </dev/null,libssl-dev zlib1g-dev)
	$(call need,$(call have,pkg-config c++),pkg-config g++)

toolchain:
	@command -v $(CARGO) >/dev/null || { echo "cargo is missing: install Rust from https://rustup.rs" >&2; exit 1; }
	$(call need,$(call have,cc),build-essential)
	$(call need,cc -E -include pcap.h - </dev/null,libpcap-dev)
