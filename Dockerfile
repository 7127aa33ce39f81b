FROM rust:1-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends libpcap-dev libssl-dev zlib1g-dev
WORKDIR /src
COPY . .
RUN cargo build --locked --release --features kafka

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libpcap0.8 libssl3 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 9184 --create-home --home-dir /var/lib/salient salient
COPY --from=build /src/target/release/salient /usr/bin/salient
USER 9184
WORKDIR /var/lib/salient
EXPOSE 9184 2055/udp
ENTRYPOINT ["salient"]
# A published port does not reach the container's loopback, so the page is served on all its
# addresses. There Salient refuses every change unless it has a token.
CMD ["run", "--collect", "2055", "--state-dir", "/var/lib/salient", "--listen", "0.0.0.0:9184", "--url", "http://localhost:9184"]
