"""What tasks have read and written, for Airflow's OpenLineage provider.

Nothing of OpenLineage is imported unless the provider is installed and has a transport.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import get_current_context

Dataset = str | Path
"""An Asset's name, or a file or folder."""


class Step(PythonOperator):
    """A task whose function may call `report`."""

    datasets: tuple[Sequence[Dataset], Sequence[Dataset]] = (), ()

    def get_openlineage_facets_on_complete(self, task_instance: object) -> object:
        """Returns the inputs and outputs. The provider asks a task that has failed, too."""
        from airflow.providers.openlineage.extractors import OperatorLineage
        from openlineage.client.event_v2 import Dataset

        def named(dataset: str | Path) -> Dataset:
            return Dataset("file" if isinstance(dataset, Path) else "heatprice", str(dataset))

        read, written = self.datasets
        return OperatorLineage(inputs=[*map(named, read)], outputs=[*map(named, written)])


def report(read: Iterable[Dataset], written: Iterable[Dataset]) -> None:
    """Notes the running task's inputs and outputs."""
    task: Any = get_current_context()["task"]
    task.datasets = sorted(set(read), key=str), sorted(set(written), key=str)
