"""Scripts that scan, identify, unpack, describe, validate and normalize files."""

from amcp.script import Script


def _in(module: str, function: str = "run") -> str:
    return f"clientscripts.preservation.{module}:{function}"


SCRIPTS = [
    Script("readFormatPolicy_v0.0", _in("read_format_policy")),
    Script("findVirusScanner_v0.0", _in("scan_for_viruses", "find"), local=True),
    Script(
        "archivematicaClamscan_v0.0",
        _in("scan_for_viruses"),
        batch=True,
        costly_start=True,
        available="clientscripts.tools.clamav:available",
    ),
    Script(
        "identifyFileFormat_v0.0",
        _in("identify"),
        batch=True,
        prepare=_in("identify", "prepare"),
    ),
    Script("hasPackages_v0.0", _in("plan_extraction", "find")),
    Script("planExtraction_v0.0", _in("plan_extraction"), reads=("files",)),
    Script("extractPackage_v0.0", _in("extract_package")),
    Script("characterizeFile_v0.0", _in("characterize"), batch=True),
    Script("validateFile_v1.0", _in("validate")),
    Script("policyCheck_v0.0", _in("validate", "check_policies"), slow=True),
    Script("pairDerivatives_v0.0", _in("pair_derivatives"), reads=("files",)),
    Script(
        "markManualDerivatives_v0.0", _in("revise_derivatives", "mark_manual"), reads=("files", "history")
    ),
    Script("settleWithheldAccess_v0.0", _in("manual_access", "settle"), reads=("history",)),
    Script("normalize_v1.0", _in("normalize"), facts=True, slow=True),
    Script("normalizeTogether_v0.0", _in("normalize", "run_together"), facts=True, batch=True),
    Script("discardDerivatives_v0.0", _in("revise_derivatives", "discard"), reads=("history",)),
    Script("retireDerivatives_v0.0", _in("revise_derivatives", "retire"), reads=("history",)),
    Script(
        "transcribeFile_v0.0",
        _in("transcribe"),
        facts=True,
        slow=True,
        available="clientscripts.tools.tesseract:available",
    ),
    Script("completeDIP_v0.0", _in("prepare_dip"), reads=("files", "directories", "history")),
    Script("rejectDIP_v0.0", _in("prepare_dip", "reject"), local=True),
]
