# The steps that call Penstock's own tool are scripted: only `penstock build` can tell them where that is.
inputs: { description: Sum up a talk, format: native, interview: true }
replies:
  skills: ["- outliner: Outlines a text"]
  match: [One step with the outliner.]
  questions: [{ outputs: { questions: ["How long?", "For whom?"] } }]
  ask: [{ decision: approve, text: A page }, { decision: reject }]
  brief: [Write YAML.]
  compose: [A bad draft, A good draft]
  compose:check-1: [{ error: The file has no nodes. }, The file is valid.]
  save: [definitions/talk.yaml]

expect:
  route: [skills, match, questions, ask, brief, compose, save]
  nodes:
    ask: { output: [{ question: "How long?", answer: A page }, { question: "For whom?", answer: "" }] }
    compose: { attempts: 2, prompt: { contains: [One step with the outliner., The file has no nodes.] } }
  outputs: { path: definitions/talk.yaml }
