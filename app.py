"""`python app.py` serves the dashboard. `gunicorn app:server` serves it to many people."""

if __name__ == "__main__":
    from components.cli import main

    main()
else:
    from components.web.server import create_app

    app = create_app(shared=True)
    server = app.server
