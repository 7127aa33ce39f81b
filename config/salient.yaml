# Every setting of Salient, with its default. No command needs this file.
# Use it with `--config FILE`, and test it with `salient check-config FILE`. Flags override it.

input:
  # The zone of times that name none: an IANA name, or an offset like "-05:00". Flag: --timezone.
  timezone: UTC
  # A strftime pattern like "%d/%m/%Y %H:%M:%S"; null detects it. Flag: --time-format.
  time_format: null
  # By position, "src,dst,-,time", or by title, "src=Client,dst=Server"; null detects them.
  # Flag: --columns.
  columns: null
  # Fail at the first bad row instead of skipping and counting it. Flag: --strict.
  strict: false

slice:
  # The length of a slice, in event time. Flag: --slice.
  duration: 60s
  # Cut a slice every so many records instead. Flag: --slice-records.
  records: null
  # How long after its end a slice still takes records. Later ones are dropped and counted.
  # Flag: --lateness.
  lateness: 60s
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

# Names for hosts and networks, shown in alerts; the smallest match wins. `home` decides whether
# an alert is inbound, outbound, internal or external. With no home, the private ranges are home.
#   - {cidr: 10.0.0.0/8, name: office, home: true}
#   - {cidr: 10.0.0.10, name: resolver}
networks: []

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
  # Serve /metrics here, like 127.0.0.1:9184. A bare port means loopback. Flag: --listen.
  listen: null
