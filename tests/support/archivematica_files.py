"""Small files in Archivematica's formats."""

import json

DONE = "Completed successfully"


def link(manager, exits=None, fallback=None, status="Failed", description="A step", **config):
    """`exits` gives the next link of each exit code, or None for the end."""
    return {
        "description": {"en": description, "fr": "Une étape"},
        "group": {"en": "Local steps"},
        "config": {"@manager": f"linkTaskManager{manager}", "@model": "StandardTaskConfig", **config},
        "exit_codes": {
            str(code): {"job_status": DONE} | ({"link_id": target} if target else {})
            for code, target in (exits or {}).items()
        },
        "fallback_job_status": status,
    } | ({"fallback_link_id": fallback} if fallback else {})


def workflow_json(links, chains, watched=None):
    """`chains` gives each chain's description and first link, and `watched` each directory's chain."""
    document = {
        "chains": {key: {"description": {"en": text}, "link_id": to} for key, (text, to) in chains.items()},
        "links": links,
        "watched_directories": [
            {"path": path, "chain_id": chain, "only_dirs": True, "unit_type": "Transfer"}
            for path, chain in (watched or {}).items()
        ],
    }
    return json.dumps(document, indent=2)


def elements(**parts):
    return "".join(f"<{name}>{text}</{name}>\n" for name, text in parts.items())


def module(watched, success, failure="%sharedPath%failed/", *, commands=None, **parts):
    directories = elements(
        watchDirectory=watched,
        processingDirectory="%processingDirectory%",
        successDirectory=success,
        failureDirectory=failure,
    )
    listed = elements(**{name: elements(**keys) for name, keys in (commands or {}).items()})
    return f"<module>\n{elements(**parts, directories=directories, commands=listed)}</module>\n"
