"""The entry point: parse, run a command, and turn errors into exit statuses."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from mallowrank.base._errors import InputError, InputWarning
from mallowrank.base._process import collect_garbage_rarely
from mallowrank.cli.arguments._parser import build_parser
from mallowrank.display._exit import BAD_INPUT, INTERRUPTED
from mallowrank.display._terminal import prepare_streams, tell, tell_lines


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    if argv is None:
        collect_garbage_rarely()
    arguments = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_: tell(f"warning: {message}")
            from mallowrank.compiled._watch import compiling

            compiling.announce = tell
            import_module(f"mallowrank.cli.commands._{arguments.command}").run(arguments)
        sys.stdout.flush()
    except (InputError, OSError) as error:
        tell_lines(f"mallowrank: error: {error}")
        return BAD_INPUT
    except MemoryError:
        tell("mallowrank: error: the machine has too little memory for this input")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("Interrupted.")
        return INTERRUPTED
    return 0
