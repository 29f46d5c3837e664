"""Every variable of a unit that amcp's own code reads or sets. docs/variables.md describes each.

Workflows and units in progress hold these names and their encodings, so neither ever changes.
"""

from amcp.script import Package
from amcp.unit.extraction_round import Round
from amcp.unit.transfer_types import TransferType
from amcp.unit.variable_kinds import Flag, Json, Number, Text, Variable, Words


class _TransferTypeVariable(Variable[TransferType]):
    def decode(self, text: str) -> TransferType:
        return TransferType.parse(text)

    def encode(self, value: TransferType) -> str:
        return value.value


class _DeliveredAs(Flag):
    def decode(self, text: str) -> bool:
        return text == self.encode(True)


# Given when the unit begins
TRANSFER_TYPE = _TransferTypeVariable("transferType")
ACCESSION = Text("accession")
ACCESS_SYSTEM_ID = Text("accessSystemId")
OUTPUT_DIRECTORY = Text("outputDirectory")
DELIVERED_AS_FILE = _DeliveredAs("deliveredAs", true="file", false="directory")
CHECKSUM_ALGORITHM = Text("checksumAlgorithm", default="sha256")
CONFIGURATION_NAME = Text("processingConfiguration")
SIP_TYPE = Text("SIPType")
REINGEST = Text("reingest")
EARLIER_DIPS: Json[list[str]] = Json("earlierDIPs", empty=[], load=list)
BEGUN_BY: Json[list[str]] = Json("begunBy", empty=[], load=list)
STARTED_BY = Text("startedBy")
STARTED_AT = Text("startedAt")
JOB_CREATED = Text("jobCreatedDate")

# Taking the delivery in
COPY_INTO_OBJECTS = Flag("copyIntoObjects")
SOURCE_FINGERPRINT = Number("sourceFingerprint")
SOURCE_COPIED = Flag("sourceCopied")
TRANSFER_ARCHIVE = Text("transferArchive")
TRANSFER_FOLDER = Text("transferFolder")
RESTRUCTURED = Flag("restructured")
HAS_CONTROL_FILES = Flag("hasControlFiles")
HAS_CHECKSUM_LISTS = Flag("hasChecksumLists")
HAS_PREMIS_EVENTS = Flag("hasPremisEvents")
HAS_UNNEEDED_FILES = Flag("hasUnneededFiles")
HAS_UNSAFE_NAMES = Flag("hasUnsafeNames")

# Examining and normalizing
VIRUS_SCAN = Text("VirusScan")
HAS_PACKAGES = Flag("hasPackages")
EXTRACTION_ROUND = Json("extractionRound", empty=Round(), load=lambda fields: Round(*fields))
HAS_READY_MADE = Flag("hasReadyMade")
HAS_WITHHELD_ACCESS = Flag("hasWithheldAccess")
HAS_DIP = Flag("hasDIP")
FORMATS_WITH_RULES = {
    "extract": Words("ExtractFormats"),
    "characterization": Words("CharacterizationFormats"),
    "validation": Words("ValidationFormats"),
    "policy_check": Words("PolicyCheckFormats"),
    "preservation": Words("PreservationFormats"),
    "access": Words("AccessFormats"),
    "thumbnail": Words("ThumbnailFormats"),
    "transcription": Words("TranscriptionFormats"),
}
"""By the rules' purpose."""
BATCH_PRESERVATION_FORMATS = Words("BatchPreservationFormats")
BATCH_ACCESS_FORMATS = Words("BatchAccessFormats")
OWN_THUMBNAIL_FORMATS = Words("OwnThumbnailFormats")
MANUAL_FORMATS = Words("ManualFormats")

# Packaging
TRANSFER_METADATA = Text("transferMetadata", default="metadata")
ADDED_METADATA = Text("addedMetadata")
DOCUMENT_EMPTY_DIRECTORIES = Flag("normative_structmap", false="no", default=True)
LISTED_AGAIN: Json[dict[str, str]] = Json("listedAgain", empty={}, load=dict)
AIP_TYPE = Text("AIPType")
AIP_FILENAME = Text("AIPFilename")
AIP_FILES = Number("AIPFiles")
AIP_SIZE = Number("AIPSize")
AIP_CHECKSUM = Text("AIPChecksum")
AIP_CHECKSUM_ALGORITHM = Text("AIPChecksumAlgorithm")
COMPRESSION_ALGORITHM = Text("AIPCompressionAlgorithm")
COMPRESSION_LEVEL = Text("AIPCompressionLevel", default="5")
COMPRESSION_PROGRAM = Text("AIPCompressionProgram")
COMPRESSION_PROGRAM_VERSION = Text("AIPCompressionProgramVersion")

# Storing
AIP_LOCATION = Text("AIPsStore")
DIP_LOCATION = Text("DIPsStore")
STORE_DIP = Text("store_dip")
STORED_PACKAGES: Json[list[Package]] = Json(
    "storedPackages",
    empty=[],
    load=lambda rows: [Package(**row) for row in rows],
    dump=lambda packages: [package._asdict() for package in packages],
)

# Retrying
CONTROL_FILES_MENDED = Flag("controlFilesMended")
VERIFY_AGAIN = Flag("verifyAgain")
