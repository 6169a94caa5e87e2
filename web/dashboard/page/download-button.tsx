import type { Client } from "graphql-ws";
import { use, useState } from "react";
import { csvOf } from "../questions/download.js";
import type { Question } from "../questions/question.js";
import { ClientContext } from "../service/connection.js";

const KEEP_FILE_MS = 60_000;

/** A download belongs to its socket, so one that a closed socket left unanswered does not hold the button down. */
export function DownloadButton({ question }: { question: Question }) {
  const client = use(ClientContext);
  const [request, setRequest] = useState<{ client: Client; running: boolean; failure?: string }>();
  const { running = false, failure } = request && request.client === client ? request : {};

  async function download(): Promise<void> {
    if (!client || running) return;
    setRequest({ client, running: true });
    const answer = await csvOf(client, question);
    setRequest({ client, running: false, failure: answer.failure?.message });
    if (!answer.failure) save(`${question.view.name}.csv`, answer.data);
  }

  return (
    <>
      <button aria-disabled={running} onClick={() => void download()}>
        CSV
      </button>
      {failure && <small role="alert">The download failed. {failure}</small>}
    </>
  );
}

function save(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_MS);
}
