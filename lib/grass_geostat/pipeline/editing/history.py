"""The drafts so far, for undo and redo."""

from grass_geostat.pipeline.editing.draft import ModelDraft


class History:
    def __init__(self, first: ModelDraft) -> None:
        self._drafts, self._position = [first], 0

    @property
    def current(self) -> ModelDraft:
        return self._drafts[self._position]

    @property
    def can_undo(self) -> bool:
        return self._position > 0

    @property
    def can_redo(self) -> bool:
        return self._position + 1 < len(self._drafts)

    def add(self, draft: ModelDraft) -> None:
        """A draft that changes nothing is no step."""
        if draft != self.current:
            self._position += 1
            self._drafts[self._position :] = [draft]

    def undo(self) -> None:
        self._position -= self.can_undo

    def redo(self) -> None:
        self._position += self.can_redo
