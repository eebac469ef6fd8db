"""embecg on the host: records, targets, conformance, audit, scoring, reports, the command line."""

import sys

from embecg_lab._moved import MovedModules

sys.meta_path.append(MovedModules())
