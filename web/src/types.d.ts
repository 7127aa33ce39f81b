// The bodies of /api/v1 and of reports, as far as the page reads them.

interface Series { step_seconds: number; points: [string, number][] }

interface Source {
  type: string; name: string; fault: string | null;
  received: number; lost: number; interface_drops: number; last_received: string | null;
}

interface Exporter {
  address: string; messages: number; lost_records: number; lost_datagrams: number;
  dropped_samples: number; clock_offset: number;
}

interface Fault { severity: string; subject: string; cause: string; advice: string }

interface Status {
  version: string; segment: string | null; segments: string[]; fault_details: Fault[];
  time: string | null; records: number; slices: number; warm_up: number; forgotten: number;
  dropped: Record<string, number>; sources: Source[]; exporters: Exporter[];
  traffic: Series; read_only: string | null;
  host_history: { bytes: number; links_dropped: number; over_limit: number; hours_lost: number } | null;
}

interface Owner { asn?: number; organisation?: string; country?: string }

/** An incident or a lead, as lists give it. */
interface Outline {
  id: string; lead: boolean; kind: string; behaviour: string; severity: string; direction: string;
  summary: string; services: string[]; technique?: string | null; evidence: string[];
  score: number; threshold: number; since: string; last_seen: string;
  fired: string | null; resolved: string | null;
  hubs: string[]; names: Record<string, string>; owners?: Record<string, Owner>;
  host_count: number; edge_count: number; flows: number; capped: boolean;
  acknowledged?: { time: string; note: string } | null; expected_by: string | null; uncertain?: boolean;
}

interface GraphNode { prefix: string; hosts: number; hub: boolean; name: string | null }
interface Arrow { src: number; dst: number; pairs: number; flows: number }
interface Graph { nodes: GraphNode[]; arrows: Arrow[] }

interface GraphLayout {
  place(node: number): { x: number; y: number }; width: number; height: number; boxWidth: number;
}

interface Flow {
  time: string; src: string; dst: string; src_port: number | null; dst_port: number | null;
  protocol: number | null; service: string | null; outcome: string | null; duration: number | null;
  packets: number | null; src_packets: number | null; dst_packets: number | null;
  bytes: number | null; src_bytes: number | null; dst_bytes: number | null;
}

interface FlowSample { flows: Flow[]; names: Record<string, string> }

interface Edge {
  src: string; dst: string; flows: number; packets: number | null; bytes: number | null;
  ports: number[]; port_count: number;
}

interface Incident extends Outline {
  edges: Edge[]; graph: Graph; hosts: string[]; presence: Series; activity: Series;
  comparison: { measure: string; observed: number; usual: number; seconds: number };
  filter: string; wireshark: string; allow: string; can_be_expected: boolean; sample: FlowSample;
}

interface Usage {
  flows: number; failed: number | null;
  bytes: number | null; sent_bytes: number | null; received_bytes: number | null;
}

interface Talker extends Partial<Usage> { address: string; name: string | null }
interface Peer extends Talker { services: string[] }
interface UsedService extends Usage { service: string }
interface Directions<T> { outgoing: T; incoming: T }
interface Activity extends Directions<Series> { bytes: Series }

interface Host {
  address: string; name: string | null; names: { name: string; source: string }[];
  owner: Owner | null; lists: string[]; first_seen: string | null; last_seen: string | null;
  totals: Directions<Usage> | null; activity: Activity | null;
  peers: Directions<Peer[]>; services: Directions<UsedService[]>;
  incidents: Outline[]; leads: Outline[]; history_error: string | null;
}

interface FoundHosts { hosts: Talker[]; hosts_since: string | null; history_error: string | null }
interface Found extends FoundHosts { incidents: Outline[]; leads: Outline[] }

interface Scope { behaviour: string; traffic: { src: string[]; dst: string[]; services: string[] }[] }
interface Proposal { rule: Scope; would_silence: Outline[] }

interface Rule extends Scope {
  id: string; reason: string; incident: string; created: string; until: string;
  hits: number; last_hit: string | null;
}

interface Subgraph {
  term: number; time: string; since: string; score: number; share: number;
  hubs: string[]; host_count: number; edge_count: number; w: number[];
  edges: { src: string; dst: string; flows: number; reverse_flows: number }[];
}

interface MonitorReport {
  report: 'monitor'; title: string; status: Status; incidents: Incident[]; leads: Incident[];
  hosts: Host[]; busiest: FoundHosts; rules: Rule[]; subgraphs: Subgraph[];
}

interface Spy { title: string; size: [number, number]; rows: string[] }
interface Plot { title: string; length: number; split: number | null; lines: { name: string; values: number[] }[] }
interface TermGraph { names: string[]; edges: [number, number, number][] }

interface Section {
  title: string; facts: [string, string | number][];
  spies?: Spy[]; plots?: Plot[]; graph?: TermGraph; lists?: [string, string[]][];
}

interface AnalysisReport { report: 'analysis'; title: string; sections: Section[] }

/** Where the monitor's views get their data: the API, or a report. */
interface DataSource {
  isLive: boolean;
  status(): Promise<Status>;
  /** With no text it gives everything, and the top talkers. */
  search(text: string): Promise<Found>;
  incident(id: string): Promise<Incident | null>;
  host(address: string): Promise<Host>;
  rules(): Promise<Rule[]>;
  subgraphs(): Promise<Subgraph[]>;
}

/** A view is drawn anew only if its data has changed. */
interface View { data: unknown; draw(): Child[] }

interface Column<T> { title: string; isNumber?: boolean; cell(row: T): Child }

type Child = Node | string | null | false;
type Attributes = Record<string, string | number | null>;
