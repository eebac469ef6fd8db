"""Proves ranges, watches the kernels run, and measures what fixed point costs."""

from embecg_lab.audit.presenting.tables import stage_table
from embecg_lab.audit.run import Audit, Subject, audit
from embecg_lab.audit.stages import StageAudit, audit_stage

__all__ = ["Audit", "StageAudit", "Subject", "audit", "audit_stage", "stage_table"]
