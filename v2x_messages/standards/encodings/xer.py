"""XML as a tree of dictionaries, lists and strings."""

from typing import Any, NoReturn
from xml.parsers import expat

from v2x_messages.errors import Rejected

DEEPEST = 40  # A MAP in a SOAP envelope is about 20 deep.
NO_DOCTYPE = "XML with a DOCTYPE is refused, as its entities could read files or fill memory; remove it"


def read_xml(text: str) -> dict[str, Any]:
    """Each element under its name without a prefix; a list where it repeats. Attributes are left out."""
    root: dict[str, Any] = {}
    open_elements: list[tuple[dict[str, Any], list[str]]] = [(root, [])]

    def start(_name: str, _attributes: object) -> None:
        if len(open_elements) > DEEPEST:
            raise Rejected("malformed", f"the XML is nested over {DEEPEST} deep")
        open_elements.append(({}, []))

    def end(tag: str) -> None:
        children, letters = open_elements.pop()
        name, value = tag.rpartition(":")[2], children or "".join(letters).strip()
        siblings = open_elements[-1][0]
        if name not in siblings:
            siblings[name] = value
        elif isinstance(siblings[name], list):
            siblings[name].append(value)
        else:
            siblings[name] = [siblings[name], value]

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda letters: open_elements[-1][1].append(letters)
    parser.StartDoctypeDeclHandler = _refuse_doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise Rejected("malformed", f"the XML is cut off or damaged: {error}") from error
    return root


def _refuse_doctype(*_: object) -> NoReturn:
    raise Rejected("malformed", NO_DOCTYPE)
