"""What all algorithms have in common.

An algorithm's module must import without numpy, scipy or shapely, so that the toolbox loads where they are missing.
Whatever needs them is imported inside ``perform``.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from html import escape
from inspect import cleandoc
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from ..dependencies import NUMERICS, missing_message
from ..parameters import Parameter, in_dialog_order
from ..project import Restyling, reopen_layers
from ..reading.trial_layers import release_connections
from ..resources import ICON_PATH, help_url, icon, tr
from ..snapshot import Snapshot

if TYPE_CHECKING:
    from ..job import Job

#: The user's steps. The toolbox sorts them by name.
GROUPS = {
    "start": "1. Start here",
    "kinds": "2. Map other kinds of data",
    "checks": "3. Check and explore",
    "models": "4. Save and reuse a model",
    "risk": "5. Map the risk",
    "answers": "6. Volumes, contours and zones",
    "sampling": "7. Plan the sampling",
}


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names itself, declares its parameters, and has its help as its docstring."""

    identifier = title = section = keywords = ""
    #: Whether the algorithm has results even if no layer or file is asked for.
    has_numbers = False
    #: The kind of values that it reads, unless it has the parameter KIND.
    kind = "amounts"

    def declare(self) -> Sequence[Parameter]:
        """The parameters. Those under Advanced are then ordered by the subject that starts their label."""
        raise NotImplementedError

    def perform(self, job: Job) -> None:
        """Read the inputs, call the core, and write the outputs."""
        raise NotImplementedError

    def paragraphs(self) -> list[str]:
        """The help, whose first paragraph is a one-line summary."""
        return [tr(" ".join(part.split())) for part in cleandoc(type(self).__doc__ or "").split("\n\n")]

    def name(self) -> str:
        return self.identifier

    def displayName(self) -> str:
        return tr(self.title)

    def group(self) -> str:
        return tr(GROUPS[self.section])

    def groupId(self) -> str:
        return self.section

    def tags(self) -> list[str]:
        return ["kriging", "geostatistics", "interpolation", *tr(self.keywords).split(", ")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.paragraphs())

    def helpUrl(self) -> str:
        return help_url(self.identifier)

    def icon(self) -> QIcon:
        return icon()

    def svgIconPath(self) -> str:
        return ICON_PATH

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in in_dialog_order(self.declare()):
            self.addParameter(parameter)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._problem = missing_message(NUMERICS)
        self._written: Restyling = {}
        self._snapshot = Snapshot({}, {}, [])
        try:
            self._snapshot = Snapshot.take(self, parameters, context)
        except QgsProcessingException as error:
            # QGIS shows a traceback for an exception raised here, and only the message for one raised later.
            self._problem = self._problem or str(error)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        with closing(self._snapshot):
            if self._problem:
                raise QgsProcessingException(self._problem)
            from ..job import Job

            job = Job(self, parameters, context, feedback or QgsProcessingFeedback(), self._snapshot)
            results = job.execute(self.perform)
        self._written = job.outputs.files if results else {}
        return results

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        reopen_layers(context.project(), self._written)
        for layer in context.temporaryLayerStore().mapLayers().values():
            release_connections(layer)
        return {}
