"""The process that runs WeasyPrint: HTML on standard input, PDF on standard output."""

import contextlib
import gc
import sys

NO_PANGO = 10
REFUSED_URL = 11


def main() -> int:
    gc.disable()  # layout makes a great many objects, and the process is about to end anyway
    with contextlib.redirect_stdout(sys.stderr):  # a failed import prints a banner
        try:
            from weasyprint import HTML
            from weasyprint.urls import FatalURLFetchingError, URLFetcher
        except OSError:
            return NO_PANGO
        html = sys.stdin.buffer.read().decode()
        fetcher = URLFetcher(allowed_protocols={"data"}, fail_on_errors=True)
        try:
            pdf = HTML(string=html, url_fetcher=fetcher).write_pdf()
        except FatalURLFetchingError as error:  # not an Exception
            print(error)
            return REFUSED_URL
    sys.stdout.buffer.write(pdf)
    return 0


if __name__ == "__main__":
    sys.exit(main())
