"""embecg on the host: records, targets, conformance, audit, scoring, reports, the command line."""
