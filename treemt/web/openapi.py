"""The OpenAPI description of service.py and assistance.py."""

from typing import Any

from treemt.core.runtime.version import __version__

Schema = dict[str, Any]
TEXT: Schema = {"type": "string"}
FLAG: Schema = {"type": "boolean"}
WHOLE: Schema = {"type": "integer"}
_ERRORS = {
    "400": "A bad parameter, or too much text",
    "403": "A wrong key, a foreign site, or a route that is turned off",
    "413": "The request is too large",
    "429": "Too many requests are waiting",
    "500": "A worker has failed",
    "504": "The time limit has passed",
}


def description(title: str) -> Schema:
    pair = {"source": TEXT | {"description": "A language's code, or auto"}, "target": TEXT}
    detected, domain = _object(confidence={"type": "number"}, language=TEXT), {"domain": TEXT}
    options = {"format": TEXT | {"enum": ["text", "html"]}, "alternatives": WHOLE, **domain}
    warnings = _list(_object(kind=TEXT, message=TEXT, source=_list(WHOLE), target=_list(WHOLE)))
    translated = _object(
        translatedText=_one_or_more(TEXT),
        detectedLanguage=_one_or_more(detected),
        alternatives=_one_or_more(_list(TEXT)),
        confidence=_one_or_more({"type": "number"}),
        warnings=_one_or_more(warnings),
    )
    upload = {"file": TEXT | {"contentMediaType": "application/octet-stream"}}
    language, words = (
        _object(code=TEXT, name=TEXT),
        _list(_list({"type": ["string", "integer", "null"]})),
    )
    word = _object(
        **dict.fromkeys(["word", "rule", "reason", "plain"], TEXT),
        **dict.fromkeys(["copied", "doubtful"], FLAG),
        confidence={"type": "number"},
        source=_list(WHOLE),
        alternatives=_list(TEXT),
        examples=_list(_object(source=_list(TEXT), target=_list(TEXT))),
    )
    match = _object(
        percent=WHOLE, source=TEXT, target=TEXT, correction={"type": ["integer", "null"]}
    )
    sentence = _object(
        source=words,
        target=words,
        words=_list(word),
        confidence={"type": "number"},
        domain=TEXT,
        matches=_list(match),
    )
    explained = _object(
        translatedText=TEXT,
        lines=_list(_list({"anyOf": [TEXT, sentence]})),
        terms=_list(_object(source=TEXT, target=TEXT, status=TEXT)),
        warnings=warnings,
    )
    occurrence = _object(source=TEXT, target=TEXT, correction={"type": ["integer", "null"]})
    found = _object(count=WHOLE, is_whole=FLAG, pairs=_list(occurrence))
    corrections = _object(corrections=_list(_object(number=WHOLE, source=TEXT, target=TEXT)))
    text, done = {"q": TEXT, **pair}, _object(success=FLAG)
    settings = _object(
        **dict.fromkeys(["charLimit", "frontendTimeout"], WHOLE),
        **dict.fromkeys(["apiKeys", "keyRequired", "suggestions", "filesTranslation"], FLAG),
        supportedFilesFormat=_list(TEXT),
        language=_object(source=language, target=language),
        models=_list(_object(source=language, target=language, domains=_list(TEXT))),
    )
    name = {"name": "name", "in": "path", "required": True, "schema": TEXT}
    download: Schema = {"summary": "Fetch a translated file", "parameters": [name]}
    download["responses"] = {"200": {"description": "The file"}, "404": {"description": "Expired"}}
    paths = {
        "/translate": _post(
            "Translate text", {"q": _one_or_more(TEXT), **pair}, options, translated
        ),
        "/translate_file": _post(
            "Translate a document",
            upload | pair,
            domain | {"encoding": TEXT},
            _object(translatedFileUrl=TEXT, warnings=warnings),
        ),
        "/download_file/{name}": {"get": download},
        "/detect": _post("Tell a text's language", {"q": TEXT}, {}, _list(detected)),
        "/suggest": _post(
            "Learn s as q's translation",
            {"q": TEXT, "s": TEXT, **pair},
            {},
            _object(success=FLAG, known=FLAG),
        ),
        "/explain": _post(
            "Translate, with each word's reason", {"q": TEXT, **pair}, domain, explained
        ),
        "/complete": _post(
            "Translations that start with prefix",
            text,
            {"prefix": TEXT, "alternatives": WHOLE, **domain},
            _object(completions=_list(TEXT)),
        ),
        "/sentences": _post(
            "Where a text's sentences lie", text, {}, _object(spans=_list(_list(WHOLE)))
        ),
        "/search": _post("Find a phrase in the corpus", text, {"translation": TEXT}, found),
        "/corrections": _post("The latest corrections", pair, {}, corrections),
        "/forget": _post(
            "Take back s as q's translation",
            text | {"s": TEXT},
            {},
            _object(success=FLAG, notices=_list(TEXT)),
        ),
        "/remove_term": _post(
            "Remove a term from the model's glossary", text | {"s": TEXT}, {}, done
        ),
        "/term": _post("Add a term to the model's glossary", text | {"s": TEXT}, {}, done),
        "/languages": _get(
            "List the languages", _list(_object(code=TEXT, name=TEXT, targets=_list(TEXT)))
        ),
        "/frontend/settings": _get("Limits and abilities", settings),
        "/health": _get("Whether the server is up", _object(status=TEXT)),
    }
    about = "treemt's server, which has the API of LibreTranslate"
    info = {"title": title, "description": about, "version": __version__}
    return {"openapi": "3.1.0", "info": info, "paths": paths}


def _object(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [item, _list(item)]}


def _answer(text: str, schema: Schema) -> Schema:
    return {"description": text, "content": {"application/json": {"schema": schema}}}


def _get(summary: str, answer: Schema) -> Schema:
    return {"get": {"summary": summary, "responses": {"200": _answer("Done", answer)}}}


def _post(summary: str, required: Schema, optional: Schema, answer: Schema) -> Schema:
    schema = _object(**required, **optional, api_key=TEXT) | {"required": [*required]}
    kinds = ["multipart/form-data"]
    kinds += [] if "file" in required else ["application/json", "application/x-www-form-urlencoded"]
    operation = _get(summary, answer)["get"]
    operation["responses"] |= {code: _answer(x, _object(error=TEXT)) for code, x in _ERRORS.items()}
    body = {"required": True, "content": {kind: {"schema": schema} for kind in kinds}}
    return {"post": operation | {"requestBody": body}}
