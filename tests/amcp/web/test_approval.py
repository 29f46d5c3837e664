"""Approval through the API, in a workflow that asks something else first."""

import pytest

from amcp.workflow.approval import approving_offer
from amcp.workflow.offers import Offer
from tests.support.web_server import USER, add_user, serving

WORKFLOW = """
extends: stock
insert:
  before: approve_transfer
  links:
    - {id: donor, question: Is the donor known?, choose_variables: [approve-later, yes]}
"""


@pytest.fixture
def site(trial):
    trial.use_workflow(WORKFLOW)
    with serving(trial, add_user(trial)) as server:
        yield server


def test_approval_given_with_the_request_waits_for_its_question(site):
    deposit = site.submit("early")
    assert deposit["decision"]["id"] == "donor"
    aip = site.aip_of(site.decide(deposit, "yes"))
    [line] = (line for line in (aip.root / "data/logs/decisions.log").open() if "approve_transfer=" in line)
    assert f"a person ({USER})" in line


@pytest.mark.parametrize("approve_first", [True, False])
def test_approving_never_answers_the_other_question(site, approve_first):
    def unapproved():
        return site.api.get("/api/transfer/unapproved").json()["results"]

    deposit = site.submit("late", auto_approve=False)
    if not approve_first:
        assert site.decide(deposit, "yes")["decision"]["id"] == "approve_transfer"
    [listed] = unapproved()
    site.api.post("/api/transfer/approve", data={"directory": listed["directory"]}).raise_for_status()
    assert unapproved() == []
    if approve_first:
        assert site.settled(deposit["uuid"])["decision"]["id"] == "donor"
        site.decide(deposit, "yes")
    assert site.settled(deposit["uuid"])["status"] == "stored"


def test_only_an_option_that_says_approve_approves():
    offers = [Offer("no", "Do not approve", []), Offer("disapprove", "", []), Offer("ok", "Approve it", [])]
    assert approving_offer(offers).name == "ok"
    assert approving_offer(offers[:2]) is None
