"""From a call's options to raw results: builds the request, picks the engine and audits it."""
