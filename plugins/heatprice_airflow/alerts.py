"""Tells people: by mail, and through any Airflow notifier named in heatprice.toml."""

import logging
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from typing import cast

from airflow.sdk import BaseNotifier, Context, conf

from heatprice.jobs.scheduling.failures import once_a_day
from heatprice.jobs.scheduling.plan import last_good_settings
from heatprice.jobs.scheduling.rhythm import german_day
from heatprice.settings.schedule import Notifier, ScheduleSettings
from heatprice_airflow.tasks import now, state, workspace

log = logging.getLogger("heatprice")

# Values are not rendered a second time, so no user's text is taken for a template.
_MAIL = '<pre>{{ alert.text | e }}</pre><p><a href="{{ alert.url | e }}">Open in Airflow</a></p>'


def alert_on_failure(context: Context) -> None:
    """Tells of a task's failure: once a day, however many tasks and DAG runs meet the same."""
    task = context["task_instance"]
    subject = f"{task.dag_id}: {task.task_id} failed"
    text = str(context.get("exception") or f"{subject}. Its worker was lost, at its last try.")
    tell = partial(notify, context, subject, text)
    if not once_a_day(workspace().cache, german_day(now()), text, tell):
        log.info("This failure has been told today already.")


def alert_on_findings(context: Context) -> None:
    """Tells once of each series that has changed, and of each read-back file that differs."""
    from heatprice.jobs.scheduling.change_alerts import tell_new_changes, tell_new_differences
    from heatprice.present.series_changes import change_card, change_title
    from heatprice.present.terminal import to_text

    today, page = state(), conf.get("api", "base_url", fallback="").rstrip("/") + "/heatprice/"
    tell_new_changes(
        today, lambda new: notify(context, change_title(new), to_text([change_card(new)]), page)
    )
    where = "The page Billing has the details, and so has `heatprice export`."
    tell_new_differences(
        today,
        lambda new: notify(
            context, f"Export {new.name}: {new.billing_fault}", where, f"{page}billing/"
        ),
    )


def notify(context: Context, subject: str, text: str, url: str | None = None) -> bool:
    """Tries every channel, even if one fails, and returns whether anybody was reached."""
    url = url or getattr(context["task_instance"], "log_url", "")
    alert = {"subject": f"[heatprice] {subject}", "text": text, "url": url}
    channels = list(_channels(last_good_settings(workspace()).schedule))
    if not channels:
        log.warning("Nobody is told. Set mail_to or notifiers in heatprice.toml, [schedule].")
    reached = False
    for channel in channels:
        try:
            _notifier(channel)(cast("Context", {**context, "alert": alert}))
        except Exception as error:  # whatever a provider's notifier raises
            log.error("%s could not send: %s", channel.type, error)
        else:
            reached = True
    return reached


def _channels(schedule: ScheduleSettings) -> Iterator[Notifier]:
    if schedule.mail_to:
        yield Notifier(
            type="airflow.providers.smtp.notifications.smtp.SmtpNotifier",
            arguments={
                "to": list(schedule.mail_to),
                "subject": "{{ alert.subject }}",
                "html_content": _MAIL,
            },
        )
    yield from schedule.notifiers


def _notifier(channel: Notifier) -> BaseNotifier:
    module, _, name = channel.type.rpartition(".")
    kind = getattr(import_module(module), name)
    if not (isinstance(kind, type) and issubclass(kind, BaseNotifier)):
        raise TypeError("it is not an Airflow notifier.")
    return kind(**channel.arguments)
