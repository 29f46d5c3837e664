"""Other people's transfers and bags. `amcp check` reads them as a run does, in a fraction of the time."""

from amcp.delivery.check import check_source
from tests.support.inputs_samples import SITE, said

MUST_FAIL = {
    "DemoTransferCSV": "beihai.tif matches no file",
    "DemoTransferJSON": "beihai.tif matches no file",
    "fixityCheckShouldFail": "Nemastylis_geminiflora_Flower.PNG is",
}


def test_the_conformance_suite_of_bagit(corpus):
    bags = sorted(corpus.glob("v*/*valid/*"))
    verdicts = {bag: "invalid" if check_source(bag, SITE).problems.errors else "valid" for bag in bags}
    assert len(bags) > 20
    assert verdicts == {bag: bag.parent.name for bag in bags}


def test_the_sample_transfers(corpus):
    samples = [path for path in corpus.iterdir() if path.name not in ("v0.97", "v1.0")]
    errors = {
        path.name: said(found) for path in samples if (found := check_source(path, SITE).problems.errors)
    }
    assert errors.keys() == MUST_FAIL.keys()
    assert [name for name, words in MUST_FAIL.items() if words not in errors[name]] == []
