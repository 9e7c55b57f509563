// Starts Swagger UI. Its validator badge would send this server's address to another host.

SwaggerUIBundle({ url: "openapi.json", dom_id: "#swagger", deepLinking: true, validatorUrl: null });
