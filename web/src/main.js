// Starts the view that the document asks for.

function setUpTheme() {
  const button = byId('theme');
  const root = document.documentElement;
  const apply = (/** @type {boolean} */ isDark) => {
    root.dataset.theme = isDark ? 'dark' : 'light';
    button.textContent = isDark ? 'Light' : 'Dark';
  };
  const chosen = localStorage.getItem('theme');
  apply(chosen === null ? matchMedia('(prefers-color-scheme: dark)').matches : chosen === 'dark');
  button.addEventListener('click', () => {
    apply(root.dataset.theme !== 'dark');
    localStorage.setItem('theme', root.dataset.theme ?? '');
  });
}

addEventListener('DOMContentLoaded', () => {
  /** @type {MonitorReport | AnalysisReport | null} */
  const report = JSON.parse(document.getElementById('report')?.textContent ?? 'null');
  if (report === null) {
    showMonitor(liveSource());
  } else {
    byId('subject').textContent = report.title;
    document.title = `Salient: ${report.title}`;
    if (report.report === 'monitor') showMonitor(reportSource(report));
    else byId('main').append(...report.sections.map(analysisSection));
  }
  setUpTheme();
});
