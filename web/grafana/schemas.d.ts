// Grafana's own types, as JSON files spell them.

import type { TableFieldOptions, Dashboard, GraphFieldConfig, Panel } from '@grafana/schema';
import type { ContactPoint, NotificationPolicy, Query, Rule } from '@grafana/grafana-foundation-sdk/alerting';
import type { Options as BarGauge } from '@grafana/grafana-foundation-sdk/bargauge';
import type { TypeThreshold } from '@grafana/grafana-foundation-sdk/expr';
import type { Options as NodeGraph } from '@grafana/grafana-foundation-sdk/nodegraph';
import type { Dataquery } from '@grafana/grafana-foundation-sdk/prometheus';
import type { Options as Stat } from '@grafana/grafana-foundation-sdk/stat';
import type { Options as Table } from '@grafana/grafana-foundation-sdk/table';
import type { Options as TimeSeries } from '@grafana/grafana-foundation-sdk/timeseries';

/** Enumerations become their strings, and what Grafana gives a default may be left out. */
type Written<T> = T extends string ? `${T}`
  : T extends (infer Item)[] ? Written<Item>[]
  : T extends object ? { [Key in keyof T]?: Written<T[Key]> }
  : T;

type PanelOf<Type, Options, Custom = never> = Written<Omit<Panel, 'type' | 'options' | 'targets'>> & {
  type: Type;
  options?: Written<Options>;
  targets: Written<Dataquery>[];
  fieldConfig: { defaults: { custom?: Written<Custom> } };
};

export type WrittenDashboard = Written<Omit<Dashboard, 'panels'>> & {
  panels: (PanelOf<'stat', Stat> | PanelOf<'table', Table, TableFieldOptions> | PanelOf<'nodeGraph', NodeGraph>
    | PanelOf<'bargauge', BarGauge> | PanelOf<'timeseries', TimeSeries, GraphFieldConfig>)[];
};

/** A file gives the folder and group once, and may name a panel. */
export type WrittenRule = Omit<Rule, 'folderUID' | 'orgID' | 'ruleGroup' | 'data'> & {
  dashboardUid?: string;
  panelId?: number;
  data: (Omit<Query, 'model'> & { model: Written<Dataquery> | Written<TypeThreshold> })[];
};

export type WrittenContacts = {
  apiVersion: 1;
  contactPoints: { name: string; receivers: ContactPoint[] }[];
  policies: NotificationPolicy[];
};
