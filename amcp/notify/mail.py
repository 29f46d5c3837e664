"""Sending a notification by e-mail."""

import smtplib
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from datetime import datetime
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime, getaddresses, parseaddr

from amcp.notify.news import SECONDS, News, NotSent, unreachable
from amcp.notify.settings import NotifySettings
from amcp.script.text import printable
from amcp.setting_types import split_address

_Refusals = Mapping[str, tuple[int, bytes]]
_PERMANENT = 500


def send(notify: NotifySettings, news: News, settled: Sequence[str]) -> None:
    """To each recipient whom no earlier attempt has settled."""
    everyone = dict.fromkeys(address for _, address in getaddresses(notify.email_to))
    recipients = [address for address in everyone if address not in settled]
    if not recipients:
        return
    try:
        refused = _submit(notify, _compose(notify, news), recipients)
    except smtplib.SMTPRecipientsRefused as error:
        # Nothing was sent, and after a 421 the remaining recipients were not even asked for.
        raise _refusal(error.recipients, [], recipients) from None
    except smtplib.SMTPAuthenticationError as error:  # its text may repeat the login
        raise NotSent(f"the server refused the login ({error.smtp_code})", unreachable=True) from None
    except smtplib.SMTPResponseException as error:
        final = isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= _PERMANENT
        raise NotSent(
            f"the server answered {_reply(error.smtp_code, error.smtp_error)}", final=final
        ) from None
    except smtplib.SMTPException as error:  # smtplib's own words, such as that STARTTLS is not offered
        raise NotSent(str(error).rstrip("."), unreachable=True) from None
    except OSError as error:
        raise unreachable(error) from None
    if refused:
        raise _refusal(refused, [address for address in recipients if address not in refused], recipients)


def _refusal(refused: _Refusals, reached: list[str], recipients: list[str]) -> NotSent:
    settled = reached + [address for address, (code, _) in refused.items() if code >= _PERMANENT]
    listed = ", ".join(f"{address} ({_reply(*reply)})" for address, reply in refused.items())
    others = "; the other recipients have it" if reached else ""
    return NotSent(
        f"the server refused {listed}{others}", final=len(settled) == len(recipients), settled=settled
    )


def _reply(code: int, text: bytes | str) -> str:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return f"{code} {' '.join(words.split())[:200]}"


def _compose(notify: NotifySettings, news: News) -> EmailMessage:
    mail = EmailMessage()
    subject = ": ".join(filter(None, ["amcp", printable(news["name"]), news["event"]]))
    if (
        "=?" in subject
    ):  # the library would decode a name that looks like an encoded word, line breaks and all
        mail.set_raw("Subject", Header(subject, "utf-8", header_name="Subject").encode())
    else:
        mail["Subject"] = subject
    mail["From"], mail["To"] = notify.email_from, ", ".join(notify.email_to)
    mail["Date"] = format_datetime(datetime.fromisoformat(news["time"]))
    # The same at each attempt, so that a mailbox can tell a repeat.
    domain = parseaddr(notify.email_from)[1].partition("@")[2] or "localhost"
    mail["Message-ID"] = f"<{news['id']}@{domain.encode('idna').decode()}>"
    mail["Auto-Submitted"] = "auto-generated"
    facts = [f"{key}: {news[key]}" for key in ("name", "uuid", "status", "path", "aip") if news.get(key)]
    facts += [f"package {key}: {value}" for key, value in news.get("package", {}).items() if value]
    text = "\n".join(map(printable, [news["message"], "", *facts, "", *news.get("warnings", [])]))
    mail.set_content(text, cte=None if text.isascii() else "quoted-printable")  # not every relay takes 8 bits
    return mail


def _submit(notify: NotifySettings, mail: EmailMessage, recipients: list[str]) -> _Refusals:
    host, port = split_address(notify.smtp)
    if notify.smtp_security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            host, port, timeout=SECONDS, context=ssl.create_default_context()
        )
    else:
        server = smtplib.SMTP(host, port, timeout=SECONDS)
    with closing(server):
        if notify.smtp_security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if notify.smtp_user:
            server.login(notify.smtp_user, notify.smtp_password)
        refused = server.send_message(mail, to_addrs=recipients)
        with suppress(OSError):  # the mail is taken, whatever becomes of the goodbye
            server.quit()
        return refused
