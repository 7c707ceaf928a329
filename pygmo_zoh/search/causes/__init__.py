"""Why a search found nothing, by solving easier problems until one shows what was in the way."""
