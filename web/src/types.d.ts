// The bodies of /api/v1 and of reports, as far as the page reads them.

interface Series { step_seconds: number; points: [string, number][] }

interface Source {
  type: string; name: string; fault: string | null;
  received: number; lost: number; last_received: string | null;
}

interface Status {
  version: string; segment: string | null; segments: string[]; faults: string[];
  time: string | null; records: number; slices: number; warm_up: number;
  open: number; incidents: number; forgotten: number;
  dropped: Record<string, number>; sources: Source[]; traffic: Series;
}

interface Outline {
  id: string; kind: string; severity: string; direction: string; summary: string;
  score: number; threshold: number; since: string; last_seen: string;
  fired: string; resolved: string | null; hubs: string[]; names: Record<string, string>;
  host_count: number; edge_count: number; flows: number; capped: boolean;
}

interface GraphNode { prefix: string; hosts: number; hub: boolean; name: string | null }
interface Arrow { src: number; dst: number; pairs: number; flows: number }
interface Graph { nodes: GraphNode[]; arrows: Arrow[] }

interface Edge {
  src: string; dst: string; flows: number; packets: number | null; bytes: number | null;
  ports: number[]; port_count: number;
}

interface Incident extends Outline {
  edges: Edge[]; graph: Graph; hosts: string[]; presence: Series; activity: Series;
  comparison: { measure: string; observed: number; usual: number; seconds: number };
  filter: string; allow: string;
}

interface Subgraph {
  term: number; time: string; since: string; score: number; share: number;
  hubs: string[]; host_count: number; edge_count: number; w: number[];
  edges: { src: string; dst: string; flows: number; reverse_flows: number }[];
}

interface MonitorReport {
  report: 'monitor'; title: string; status: Status; incidents: Incident[]; subgraphs: Subgraph[];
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
  incidents(block: string): Promise<Outline[]>;
  incident(id: string): Promise<Incident | null>;
  subgraphs(): Promise<Subgraph[]>;
}

type Child = Node | string | null | false;
type Attributes = Record<string, string | number | null>;
