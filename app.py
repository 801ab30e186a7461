"""`python app.py` serves the dashboard. A WSGI server can load `app:server`."""

if __name__ == "__main__":
    from components.cli import main

    main()
else:
    from components.web.server import create_app

    app = create_app()
    server = app.server
