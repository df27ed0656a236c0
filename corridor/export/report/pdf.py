"""report.pdf, which needs the `pdf` extra."""

import contextlib
import io
from pathlib import Path

from corridor.support.messages import InputError


def require_pdf() -> None:
    try:
        # Without its system libraries WeasyPrint prints a page of advice of its own.
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint  # noqa: F401
    except (ImportError, OSError):
        raise InputError(
            'a PDF needs WeasyPrint and its Pango library. Run pip install "corridor[pdf]" and '
            "install Pango, or print report.html from a browser.",
            "report.pdf",
        ) from None


def write_pdf(report_html: str, path: Path) -> None:
    import weasyprint

    weasyprint.HTML(string=report_html).write_pdf(path)
