-- Who received which report
SELECT portfolio, as_of, revision, committee_month, recipient, status, recorded_at, pdf_sha256
FROM v_deliveries
ORDER BY recorded_at, recipient
