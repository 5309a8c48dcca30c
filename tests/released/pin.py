"""Store results again, where a change corrects them. Run it in the folder `tests`:

    python -m released.pin curves-auto 'lagged-*'      every part of these studies
    python -m released.pin '*' --parts check scan      these parts of every study

It stores what the installed code gives. Read the diff, and say in the commit why the old result
was wrong. A value that still agrees keeps its stored digits.
"""

import argparse
import fnmatch

from released import records, studies


def pin(study, parts):
    old = records.stored(study) if (records.FOLDER / f"{study}.json").exists() else {}
    record = {path: value for path, value in old.items() if path.partition(".")[0] not in parts}
    for part in parts:
        for path, value in records.computed(study, part).items():
            is_same = path in old and records.agrees(path, value, old[path])
            record[path] = old[path] if is_same else value
    records.store(study, record)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("studies", nargs="+", metavar="STUDY", help="names or patterns")
    parser.add_argument("--parts", nargs="+", choices=studies.PARTS, default=list(studies.PARTS))
    arguments = parser.parse_args()
    for pattern in arguments.studies:
        chosen = fnmatch.filter(studies.STUDIES, pattern)
        if not chosen:
            parser.error(f"No study matches {pattern!r}. There are: {', '.join(studies.STUDIES)}.")
        for study in chosen:
            parts = [part for part in studies.parts_of(study) if part in arguments.parts]
            pin(study, parts)
            print(study, *parts, flush=True)


if __name__ == "__main__":
    main()
