import { render } from 'preact';
import { Report } from './report.js';
import type { ReportView } from './view.js';

const view = JSON.parse(document.getElementById('report')?.textContent ?? '') as ReportView;
// That is for readers without scripts.
document.getElementById('plain')?.remove();
render(<Report view={view} />, document.body.appendChild(document.createElement('div')));
