"""MediaInfo, in this process, through pymediainfo."""

from pymediainfo import MediaInfo

from amcp.policy.model import Request
from clientscripts.media.decoding import decoding
from clientscripts.tools.aliases import aliases


def characterize(request: Request) -> str:
    # Alone in a folder, a file is not taken for the first of a numbered sequence.
    with decoding(), aliases([request.path]) as (folder, (name,)):
        report = MediaInfo.parse(folder / name, output="XML", full=False, encoding_errors="replace")
        return report.replace(f' ref="{folder / name}"', "")
