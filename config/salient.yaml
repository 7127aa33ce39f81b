# Every setting of Salient, with its default. No command needs this file.
# Use it with `--config FILE`, and test it with `salient check-config FILE`. Flags override it.

input:
  # The zone of times that name none: an IANA name, or an offset like "-05:00". Flag: --timezone.
  timezone: UTC
  # A strftime pattern like "%d/%m/%Y %H:%M:%S", "%s" for seconds since 1970, or "serial" for a
  # spreadsheet's day numbers; null detects it. Flag: --time-format.
  time_format: null
  # By position, "src,dst,-,time", or by title, "src=Client,dst=Server"; null detects them.
  # Flag: --columns.
  columns: null
  # Fail at the first bad row instead of skipping and counting it. Flag: --strict.
  strict: false
  # Sort a replay by time: true (flag: --sort), false, or null to go by the format and first rows.
  sort: null
  # Look inside GRE, ERSPAN, VXLAN, GENEVE and IP-in-IP. Flag: --no-tunnels.
  tunnels: true
  # The most connections in a flow table. Beyond this the longest idle are forgotten and counted.
  max_flows: 500000

# What `salient run` watches: any mix of the five lists. A flag replaces its list.
sources:
  # Like [eth1, eth2]. Flag: --interface.
  interfaces: []
  # UDP addresses for NetFlow, IPFIX and sFlow. A bare port means all addresses. Flag: --collect.
  collect: []
  # Addresses or ports for firewalls' syslog, over UDP and TCP. Flag: --syslog.
  syslog: []
  # Logs to follow through rotation. Flag: --follow.
  follow: []
  # Kafka topics with flow records as JSON, from goflow2 or Zeek. Flag: --consume.
  topics: []
  # A BPF expression for the interfaces, like "not port 22". Flag: --filter.
  filter: null
  promiscuous: true
  # The bytes captured of each packet. The headers of a tunnel and of what it carries must fit.
  # Without names.learn, 256 are enough.
  snap_length: 2048
  # The buffer for each interface and port.
  buffer_mib: 64
  # The most records that wait for the engine. Beyond this, logs wait and other sources shed.
  max_queued: 500000

# NetFlow, IPFIX and sFlow, collected or read with --exported.
export:
  # Addresses or blocks that may export or send syslog; an empty list allows all. Flag: --exporter.
  exporters: []
  # One packet in this many is looked at, whatever the exporters say. Flag: --sampling-rate.
  sampling_rate: null
  # The same for some exporters only; the smallest match wins.
  #   - {exporter: 10.0.0.1, rate: 1000}
  sampling_rates: []
  # The most templates and sampling rates, of all exporters together.
  max_templates: 20000

slice:
  # The length of a slice, in event time. Flag: --slice.
  duration: 60s
  # Cut a slice every so many records instead. Flag: --slice-records.
  records: null
  # How long after its end a slice still takes records. A replay drops and counts later ones;
  # `run` puts them in a later slice. null is 60s, or in `run` one slice if that is shorter.
  # Flag: --lateness.
  lateness: null
  # The most directed pairs in one slice. Records of further pairs are dropped and counted.
  max_pairs: 1000000

# Who carries the network's structure. `expand` uses weight to max_edges, and has flags for them.
dominant:
  enabled: true
  # The slices in the sliding window.
  window: 60
  # The window is expanded at least once in this many slices.
  every: 10
  # What a pair's flows in a slice count for: binary (1), count, or log (ln(1 + count)).
  weight: binary
  # How each slice is scaled: frobenius (to norm 1), degree (D^-1/2 A D^-1/2) or none.
  normalize: frobenius
  # The most subgraphs in one expansion.
  terms: 3
  # A subgraph keeps the edges above this share of its strongest edge.
  theta: 0.01
  # positive, or absolute to keep large negative entries too.
  threshold: positive
  # The most edges in one subgraph. The cut-off rises to meet this, and the result says so.
  max_edges: 100000
  # The most hosts in the window. Beyond this, links of the largest crowds are left out and counted.
  max_hosts: 500000
  # The hosts, and the edges, of each subgraph that events and metrics list.
  listed: 10

# What is not usual: the alerts. docs/detection.md explains them.
salient:
  enabled: true
  # Divides the threshold that the network's own history sets: 2 halves it. From 0.1 to 10.
  # Flag: --sensitivity.
  sensitivity: 1.0
  # An alert resolves after this many quiet slices.
  resolve_after: 30
  # Keep quiet about an incident that has come at the same hour, and about the same size, on two
  # of the last 15 days, such as a nightly backup. Those kept quiet are counted.
  learn_daily: true
  # The edges that an alert's events list.
  listed: 20
  # The most incidents open at once. Further ones are counted.
  max_alerts: 100
  # The most directed pairs that have a baseline, and the most sources and destinations.
  # Beyond these, the rarely and long unseen are forgotten first.
  max_pairs: 500000
  max_hosts: 250000
  # The most pairs in one slice that get a baseline for the first time. Beyond this, links of the
  # largest crowds are counted and not judged.
  max_new_pairs: 100000
  # The most relationships (a pair on a service) whose pace, sizes and failures are followed, and
  # the most rows in each table of a kind of evidence. It is at most `max_pairs`. Short and old
  # ones are forgotten first.
  max_relationships: 200000
  # Kinds of evidence to switch off, like [upload, admin-use]. docs/detection.md lists them.
  # Flag: --without.
  without: []

# Names for hosts and networks, shown in alerts; the smallest match wins. `home` decides whether
# an alert is inbound, outbound, internal or external. With no home, the private ranges are home.
#   - {cidr: 10.0.0.0/8, name: office, home: true}
#   - {cidr: 10.0.0.10, name: resolver}
networks: []

# Names that are learned from DNS, TLS and DHCP. A name from `networks` wins. See docs/names.md.
names:
  learn: true
  # How long a name lasts after it was last seen: in DNS or TLS, and in DHCP.
  keep: 24h
  keep_dhcp: 8d
  # Beyond this many names, those that were seen longest ago are forgotten.
  max_names: 100000
  # Up to four MaxMind DB files, like /var/lib/GeoIP/GeoLite2-ASN.mmdb, for owners and countries.
  owners: []

# Up to 32 threat lists. A call to a listed address raises an alert, and so does an answered call
# from one. A file that changes is read again. See docs/lists.md.
#   - name: feodo
#     path: /var/lib/feeds/feodo.txt    # addresses and blocks, one a line, with # for comments
lists: []

# Traffic that raises no alert. A rule needs a name and at least one of src, dst and port.
#   - name: vulnerability scanner
#     src: 10.0.0.99        # the initiator: an address or a block
#     dst: 10.0.0.0/8       # the responder
#     port: 443             # the destination port
#     both_ways: false      # also match flows from dst to src
#     until: 2030-01-31     # expires at this event time (a date is its midnight, UTC)
allow: []

publish:
  # The event log, one JSON object a line; "-" is standard output. Flag: --events.
  events: null
  # Serve the page and /metrics here, like 127.0.0.1:9184. A bare port means loopback. With null,
  # `run` serves on 127.0.0.1:9184 and a replay does not serve. Flag: --listen.
  listen: null
  # A file with the bearer token that /api/v1 and /metrics then ask for. Flag: --token-file.
  token_file: null
  # Where people reach the page, for the links in alerts; null is the address above. Flag: --url.
  url: null
  # Further names under which /api/v1 and /metrics answer on loopback without a token, such as the
  # name that a proxy passes on. This machine's own, that of `url`, and private ones always work.
  host_names: []
  # An alert stays in salient_incident_score, and in Alertmanager, at least this long after it
  # fires. Make it longer than a scrape, a rule evaluation and group_wait together.
  linger: 2m

# What the page and reports keep. Open incidents always stay.
history:
  max_incidents: 1000
  # In event time, since the incident resolved.
  max_age: 90d
  # What each host did, for its page: in the state folder, or without one in at most 256 MiB of
  # memory. docs/triage.md explains it.
  hosts:
    # A change takes a restart.
    enabled: true
    # The oldest hours go when either limit is reached. The age counts in event time.
    max_age: 14d
    # A sixteenth of this also limits the memory of the present hour.
    max_mib: 1024
    # The most hosts recorded in one hour. The last quarter is kept for inside hosts.
    max_per_hour: 100000

# Alerts sent without Prometheus. A URL may hold user:password, and is never logged in full.
notify:
  # Gets each event of an alert or a fault as JSON. Flag: --webhook.
  webhook: null
  # Every member of the cluster, like [http://127.0.0.1:9093]. Flag: --alertmanager.
  alertmanagers: []
  # Up to 64 of: slack, discord, teams, google_chat, pagerduty, syslog, command, webhook,
  # alertmanager and heartbeat. docs/receivers.md has their settings; try them with
  # `salient test-notify`. For example:
  #   - {type: slack, url_file: /etc/salient/slack-url, min_severity: medium}
  #   - {type: syslog, address: "logs.example.org:6514", transport: tls}
  receivers: []
  # A daemon pages nobody for an alert that is older than this by the clock, as when it reads an old
  # log from its start. Such an alert still goes to the event log and the page. null pages for all.
  max_age: 1h

# Whatever keeps the daemon from seeing, saving or telling. See docs/faults.md.
faults:
  # How long a symptom must last to be a fault, and the time over which loss is measured.
  grace: 1m
  # A source is silent after this long, or after three times its usual silence if that is longer.
  min_silence: 10m
  # Kinds of fault that are not reported, like [limit_reached].
  ignore: []

state:
  # Where `salient run` keeps what it has learned; null keeps nothing. Flag: --state-dir.
  dir: null

# The rest needs a build with the `kafka` feature. docs/kafka.md explains it.
kafka:
  # Like [kafka1:9092, kafka2:9092]. Flag: --kafka.
  brokers: []
  # Passed to librdkafka, like {security.protocol: sasl_ssl, sasl.mechanism: SCRAM-SHA-512}.
  properties: {}
  # More of them, as name=value lines. This is the place for passwords.
  properties_file: null
  # Where sensors put their slices.
  slices_topic: salient.slices
  # Also publish every event here. Flag: --events-topic.
  events_topic: null
  # The partitions of a topic that Salient has to create.
  partitions: 16
  # Slices and checkpoints are cut into messages of at most this size.
  max_message_bytes: 900000

sensor:
  # With a segment, `run` sends its slices to the analysers instead of judging them.
  # Flag: --segment.
  segment: null
  # Its own within the segment; null is the machine's name. Flag: --sensor.
  name: null
  # The most that waits on disk for the broker. Beyond this the oldest is dropped and counted.
  max_spool_mib: 1024

# For `salient analyse`. All members of a group need the same settings for detection.
analyser:
  # Flag: --group.
  group: salient
  # Where checkpoints are kept. It must be compacted.
  state_topic: salient.state
  # The sensors that each segment is to have, like {paris: [tap1, tap2]}. Others are taken too.
  sensors: {}
  # How long, beyond one slice, a silent sensor holds its segment back.
  patience: 2m
  # The most links of a segment that wait for a slower sensor. Beyond this it is not waited for.
  max_waiting_links: 5000000
  # The most segments on one partition.
  max_segments: 100
