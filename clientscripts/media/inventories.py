"""Takes the inventory of a file of any kind, by a reader that is not the converter of that kind."""

from pathlib import Path

from amcp.policy.model import CommandError
from clientscripts.media.inventory import Inventory
from clientscripts.media.kinds import RASTER, Kind


def inventory_of(path: Path, kind: Kind) -> Inventory:
    if kind in RASTER:
        from clientscripts.media import picture_inventory

        return picture_inventory.take_inventory(path, kind)
    if kind is Kind.SVG:
        from clientscripts.media import svg

        return svg.take_inventory(path)
    if kind in (Kind.PDF, Kind.POSTSCRIPT):
        from clientscripts.media import pdf_inventory

        return (pdf_inventory.take_inventory if kind is Kind.PDF else pdf_inventory.of_postscript)(path)
    if kind is Kind.OFFICE:
        from clientscripts.media import office_inventory

        return office_inventory.take_inventory(path)
    if kind is Kind.RECORDING:
        from clientscripts.media import recording_inventory

        return recording_inventory.take_inventory(path)
    raise CommandError("it is in a format that amcp cannot look into")
