"""notify: send the arguments as a message to the log and the site's notification channels."""

from amcp.script import Task


def run(task: Task) -> None:
    message = " ".join(task.arguments)
    task.write(message + "\n")
    task.notify(message)
