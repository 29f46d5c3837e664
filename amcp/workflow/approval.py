"""Which of a workflow's questions lets a deposit in, and which answer does."""

from collections.abc import Sequence

from amcp.workflow.graph import Graph
from amcp.workflow.model import Link
from amcp.workflow.offers import Offer, fold
from amcp.workflow.presets import decision_spellings, fixed_offers

TRANSFER_APPROVAL = "approve_transfer"
REINGEST_APPROVAL = "approve_aip_reingest"
_APPROVE = "approve"


def transfer_approvals(graph: Graph) -> list[Link]:
    """The decisions that `approve_transfer` answers. Archivematica's workflows have one for each type."""
    return [link for link in graph.decisions if TRANSFER_APPROVAL in decision_spellings(graph, link)]


def early_approvals(graph: Graph, user: str) -> dict[str, list[str]]:
    """A user's approval of a transfer, as the answers that lie ready for its questions."""
    offers = {link.id: fixed_offers(graph, link) for link in transfer_approvals(graph)}
    return {name: [(approving_offer(each) or each[0]).name, user] for name, each in offers.items() if each}


def is_approval(graph: Graph, decision_id: str) -> bool:
    link = graph.links.get(decision_id)
    spellings = decision_spellings(graph, link) if link else []
    return TRANSFER_APPROVAL in spellings or REINGEST_APPROVAL in spellings


def approving_offer(offers: Sequence[Offer]) -> Offer | None:
    """The option whose name or label starts with the word "approve", so never "Do not approve"."""

    def first_word(text: str) -> str:
        return fold(text.replace("-", " ").replace("_", " ")).partition(" ")[0]

    return next((each for each in offers if _APPROVE in map(first_word, (each.name, each.label))), None)
