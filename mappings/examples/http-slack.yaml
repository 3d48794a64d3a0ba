# Tells a Slack channel why a document was turned down, and when the service has trouble.
version: 1

sources:
  checkfile:
    platform: checkfile
    secret: ${CHECKFILE_SECRET}

targets:
  slack:
    type: http
    url: ${SLACK_WEBHOOK_URL} # the URL is the credential
    concurrency: 1

routes:
  # Slack reads <...> as a mention or a link, so a document's text has & < > escaped, and
  # mrkdwn is off.
  - name: rejections
    on: [document.rejected, document.review]
    target: slack
    fields:
      mrkdwn: { value: false }
      unfurl_links: { value: false }
      text: |
        (
          $heading := (document.type ? document.type : "document") & " " & document.id
            & (dossier.id ? " in " & dossier.id)
            & (document.status = "review" ? " needs a review" : " was rejected");
          $join([$heading, document.reasons.("• " & $)], "\n")
            ~> $substring(0, 3000)
            ~> $replace("&", "&amp;") ~> $replace("<", "&lt;") ~> $replace(">", "&gt;")
        )

  - name: trouble
    on: [write.failed, target.paused]
    target: slack
    fields:
      mrkdwn: { value: false }
      text: payload.summary ~> $replace("&", "&amp;") ~> $replace("<", "&lt;") ~> $replace(">", "&gt;")

tests:
  - name: a rejection lists its reasons, and cannot mention anyone
    events:
      - payload:
          event: file.rejected
          timestamp: 2026-03-01T09:00:00Z
          data:
            file_id: fil_1
            dossier_id: DOS-1
            document_type: bank_statement
            rejection_reasons:
              - { rule: holder_match, detail: 'Holder is <!channel> & Sons' }
              - { rule: freshness_90d, detail: Issued 200 days ago }
    expect:
      writes:
        - route: rejections
          fields:
            mrkdwn: false
            text: |-
              bank_statement fil_1 in DOS-1 was rejected
              • holder_match: Holder is &lt;!channel&gt; &amp; Sons
              • freshness_90d: Issued 200 days ago

  - name: a rejection without type, dossier or reasons is still told
    events:
      - payload: { event: file.rejected, data: { file_id: fil_2 } }
    expect:
      writes:
        - { route: rejections, fields: { text: document fil_2 was rejected } }
