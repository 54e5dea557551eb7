from tools.reference.pages import stale_pages

for page, text in stale_pages().items():
    page.write_text(text, encoding="utf-8", newline="\n")
    print(f"Updated {page.name}")
