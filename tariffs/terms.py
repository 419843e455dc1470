from pydantic import BaseModel


class Terms(BaseModel):
    pass
