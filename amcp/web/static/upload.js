// Sends each chosen file in a request of its own, then goes on to the check.

const AT_ONCE = 4;
const zone = document.getElementById("upload");
const bar = zone.querySelector("progress");
const report = zone.querySelector("[role=status]");

// XMLHttpRequest, because fetch does not say how much has been sent.
function send(method, url, file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.responseType = "json";
    request.setRequestHeader("X-CSRF-Token", zone.dataset.csrfToken);
    request.upload.onprogress = (event) => onProgress?.(event.loaded);
    request.onerror = () => reject(new Error("The file cannot be read, or the connection was lost."));
    request.onload = () => {
      if (request.status === 201) resolve(request.response);
      else if (request.status === 401) reject(new Error("You are signed out; load this page again."));
      else reject(new Error(request.response?.message ?? `The server answered ${request.status}.`));
    };
    request.send(file);
  });
}

async function sendAll(files) {
  if (!files.length) throw new Error("There are no files in it.");
  const { upload } = await send("POST", "/uploads");
  const queue = [...files].reverse();
  bar.max = files.reduce((total, { file }) => total + file.size + 1, 0);
  report.textContent = `Sending ${files.length.toLocaleString()} ${files.length === 1 ? "file" : "files"}…`;

  async function work() {
    while (queue.length) {
      const { path, file } = queue.pop();
      const query = new URLSearchParams({ path, modified: Math.max(0, file.lastModified / 1000) });
      let sent = 0;
      const advance = (bytes) => {
        bar.value += bytes - sent;
        sent = bytes;
      };
      await send("PUT", `/uploads/${upload}?${query}`, file, advance);
      advance(file.size + 1);
    }
  }

  await Promise.all(Array.from({ length: AT_ONCE }, work)).finally(() => (queue.length = 0));
  return upload;
}

async function start(findFiles) {
  if (zone.ariaBusy) return;
  zone.ariaBusy = "true";
  bar.hidden = false;
  bar.value = 0;
  report.className = "";
  try {
    const upload = await sendAll(await findFiles());
    report.textContent = "Checking…";
    location.href = `/transfers/check?upload=${upload}`;
  } catch (error) {
    report.textContent = `The upload failed. ${error.message}`;
    report.className = "bad";
    bar.hidden = true;
    zone.ariaBusy = null;
  }
}

async function filesIn(entries, found = []) {
  for (const entry of entries) {
    if (entry.isFile) {
      found.push({ path: entry.fullPath.slice(1), file: await new Promise((...ends) => entry.file(...ends)) });
      continue;
    }
    // A folder's entries come a hundred or so at a time.
    const reader = entry.createReader();
    for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
      await filesIn(some, found);
    }
  }
  return found;
}

function takeChosen(input) {
  const files = [...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
  input.value = "";
  start(() => files);
}

// Files can be chosen before this script has arrived.
for (const input of zone.querySelectorAll("input[type=file]")) if (input.files.length) takeChosen(input);
zone.addEventListener("change", ({ target }) => takeChosen(target));
zone.addEventListener("dragover", (event) => {
  event.preventDefault();
  zone.classList.add("over");
});
zone.addEventListener("dragleave", () => zone.classList.remove("over"));
zone.addEventListener("drop", (event) => {
  event.preventDefault();
  zone.classList.remove("over");
  const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  start(() => filesIn(entries));
});
