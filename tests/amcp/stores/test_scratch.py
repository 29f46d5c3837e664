from amcp.stores.scratch import scratch_folder


def test_an_abandoned_folder_goes_and_one_in_use_stays(tmp_path):
    (abandoned := tmp_path / "tmp/scratch-of-a-killed-run").mkdir(parents=True)
    with scratch_folder(tmp_path / "tmp") as first, scratch_folder(tmp_path / "tmp") as second:
        assert (abandoned.exists(), first.exists(), second.exists()) == (False, True, True)
    assert list((tmp_path / "tmp").iterdir()) == []
