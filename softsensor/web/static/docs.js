// Shows the API's description in Swagger UI.

const spec = await (await fetch("openapi.json")).json();
// Only the browser knows the sub-path that a proxy serves us under.
spec.servers = [{ url: new URL(".", location).href.replace(/\/$/, "") }];
SwaggerUIBundle({ spec, domNode: document.querySelector("main"), validatorUrl: null });
