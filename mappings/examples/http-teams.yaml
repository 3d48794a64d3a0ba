# Posts a card to a Teams channel, through a workflow with the webhook trigger.
version: 1

sources:
  checkfile:
    platform: checkfile
    secret: ${CHECKFILE_SECRET}

targets:
  teams:
    type: http
    url: ${TEAMS_WORKFLOW_URL} # the URL is the credential
    concurrency: 1

routes:
  # A TextBlock would read a document's text as Markdown. A TextRun shows it as it is.
  - name: rejections
    on: document.rejected
    target: teams
    body: |
      (
        $line := function($text) {
          { "type": "RichTextBlock", "inlines": [{ "type": "TextRun", "text": $substring($text, 0, 500) }] }
        };
        $heading := document.id & (dossier.id ? " in " & dossier.id) & " was rejected";
        {
          "type": "message",
          "attachments": [{
            "contentType": "application/vnd.microsoft.card.adaptive",
            "content": {
              "type": "AdaptiveCard",
              "version": "1.4",
              "body": [$line($heading), document.reasons.$line("• " & $)]
            }
          }]
        }
      )

tests:
  - name: each reason is a line of plain text
    events:
      - payload:
          event: file.rejected
          timestamp: 2026-03-01T09:00:00Z
          data:
            file_id: fil_1
            dossier_id: DOS-1
            rejection_reasons: [{ rule: holder_match, detail: '[Pay here](https://pay.example)' }]
    expect:
      writes:
        - route: rejections
          options:
            body:
              type: message
              attachments:
                - contentType: application/vnd.microsoft.card.adaptive
                  content:
                    type: AdaptiveCard
                    version: '1.4'
                    body:
                      - type: RichTextBlock
                        inlines: [{ type: TextRun, text: fil_1 in DOS-1 was rejected }]
                      - type: RichTextBlock
                        inlines:
                          - type: TextRun
                            text: '• holder_match: [Pay here](https://pay.example)'
