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

publish:
  # The event log, one JSON object a line; "-" is standard output. Flag: --events.
  events: null
  # Serve /metrics here, like 127.0.0.1:9184. A bare port means loopback. Flag: --listen.
  listen: null
