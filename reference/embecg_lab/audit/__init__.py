"""Proves ranges, watches the kernels run, and measures what fixed point costs."""

from embecg_lab.audit.run import Audit, Subject, audit
from embecg_lab.audit.stages import StageAudit, audit_stage
from embecg_lab.audit.tables import stage_table

__all__ = ["Audit", "StageAudit", "Subject", "audit", "audit_stage", "stage_table"]
